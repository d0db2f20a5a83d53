package trace_test

import (
	"encoding/csv"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/verge/verge/trace"
)

var (
	byName   = trace.Options{KeyColumn: "Url", SizeColumn: "BYTES"}
	byNumber = trace.Options{KeyColumn: "2", SizeColumn: "3"}
)

func TestTablesAsPeopleSaveThem(t *testing.T) {
	const header, rows = "time,url,bytes\n", "1,/a,100\n2,/b,2000\n3,/a,100\n"
	const clean = header + rows
	with := func(old, replacement string) string { return strings.ReplaceAll(clean, old, replacement) }
	want, _ := file{"t.csv", clean, byName}.read(t)
	if pattern(want) != "ABA" || want[1].Size != 2000 {
		t.Fatalf("got %v", want)
	}
	for _, c := range []struct{ content, summary string }{
		{clean, "comma-separated, header on line 1, key in column 2 (url), size in column 3 (bytes)"},
		{with(",", ";"), "semicolon-separated"},
		{with(",", "\t"), "tab-separated"},
		{with(",", "|"), "pipe-separated"},
		{with(",", "   "), "space-separated"},
		{with(",", " , "), "comma-separated"},
		{with("\n", ",\n"), ""},
		{header + strings.ReplaceAll(rows, "\n", ",\n"), ""},
		{with("/a", ` "/a" `), ""},
		{with("bytes", "bytes,note"), ""},
		{with("00\n", "00.0\n"), ""},
		{with("2000", "2.0E+03"), ""},
		{"time;url;bytes\n1,5;/a;100\n2,5;/b;2000\n3,5;/a;100\n", "semicolon-separated"},
		{"\"time\",\"url\",\"bytes\"\n\"1\n\",/a,100\n2,/b,2000\n3,/a,\"100\"", "read 1 multi-line row (line 2)"},
		{"sep=:\n" + with(",", ":"), "':'-separated, header on line 2"},
		{clean + ",,\n\n,,\n", "skipped 3 blank rows (first on line 5)"},
		{"Cache log\n\n" + clean, "skipped 1 title row (line 1)"},
		{"Cache log, all of it\n" + clean, "skipped 1 title row"},
		{"Cache log,,\n,,\n" + clean, "header on line 3"},
		{"Exported,2024-01-02\nRows,3\n" + clean, "skipped 2 title rows"},
		{"When,What,How much\n" + clean, "header on line 2"},
		{"# a\n# b\n# c\n# d\n# e\n" + clean, "skipped 5 title rows"},
		{"#" + clean, "header on line 1"},
		{"# " + with(",", " "), "space-separated, header on line 1"},
		{header + "(s),,[B]\n" + rows, "skipped 1 units row (line 2)"},
		{clean + "Total,,2200\n", "skipped 1 totals row (line 5)"},
		{with("2,/b", header+"2,/b"), "skipped 1 repeated header (line 3)"},
	} {
		for _, options := range []trace.Options{byName, byNumber} {
			got, summary, err := decode(strings.NewReader(c.content), "t.csv", options)
			if err != nil || !slices.Equal(got, want) {
				t.Errorf("%q with %+v: got %v, %v, want %v", c.content, options, got, err, want)
				continue
			}
			wantParts(t, summary.String(), c.summary)
		}
	}
}

func TestHeaders(t *testing.T) {
	first := func(header string) trace.Options { return trace.Options{KeyColumn: "1", Header: header} }
	for _, c := range []struct {
		content       string
		options       trace.Options
		want, summary string
	}{
		{"a,1\nb,2\na,3\n", first(""), "ABA", "no header"},
		{"a,1\nkey,2\na,3\n", first(""), "ABA", "no header"},
		{"Title\na,1\nb,2\n", first(""), "AB", "skipped 1 title row"},
		{"thing,n\na,1\nb,2\n", first(""), "AB", "header on line 1"},
		{"thing,n\na,1\nb,2\n", first("no"), "ABC", "counted 1 possible header row (line 1)"},
		{"thing,n\na,n/a\nb,2\nc,3\nd,4\n", first(""), "ABCD", "header on line 1"},
		{"0,1\n5,6\n5,7\n", first("yes"), "AA", "header on line 1"},
		{"a,x\nb,y\n", first(""), "AB", "no header"},
		{"a,x\nb,y\n", first("yes"), "A", "header on line 1"},
		{"url,op\na,get\nb,get\n", first(""), "AB", "header on line 1"},
		{"a\nb\nkey\ntotal\n", as(""), "ABCD", "one column, no header"},
		{"key\na\nkey\n", as(""), "AB", "one column, header on line 1"},
		{"Report\n\nlbn\n1\n2\n1\n", as(""), "ABA", "header on line 3"},
		{"key\nred fox\nred hen\nred fox\n", as(""), "ABA", "one column"},
		{"query\nred fox\nred hen\n", trace.Options{KeyColumn: "query"}, "AB", "one column"},
		{",Cache Key\n0,a\n1,a\n", as(""), "AA", "column 2 (Cache Key)"},
		{"КЛЮЧ,n\na,1\n", trace.Options{KeyColumn: "ключ"}, "A", "column 1 (КЛЮЧ)"},
		{"1,\"a;b\"\n2,\"a;c\"\n", trace.Options{KeyColumn: "2"}, "AB", "comma-separated"},
		{"a,b;1\na,c;2\n", trace.Options{KeyColumn: "1", Delimiter: "Semicolon"}, "AB", "semicolon-separated"},
		{"a\t\t1\nb\t\t2\n", trace.Options{KeyColumn: "3", Delimiter: `\t`}, "AB", "tab-separated"},
		{"key,n\na,1\ntotal,1\n", as(""), "AB", "counted 1 possible totals row (line 3)"},
		{"key,n\n1.23457E+15,1\n1.23457E+15,2\n", as(""), "AA", "may have rounded"},
	} {
		got, summary, err := decode(strings.NewReader(c.content), "t.csv", c.options)
		if err != nil || pattern(got) != c.want {
			t.Errorf("%q with %+v: got %s, %v, want %s (%v)", c.content, c.options, pattern(got), err, c.want, summary)
			continue
		}
		wantParts(t, summary.String(), c.summary)
	}
}

func TestBadTables(t *testing.T) {
	const start = "time,url,bytes\n1,/a,100\n2,/b,100\n"
	for _, c := range []struct {
		content string
		options trace.Options
		want    string
	}{
		{"time,op,lbn\n1,r,2\n", as(""), "cannot tell which column is the key (time, op, lbn): pass --key-column"},
		{"1,r\n2,w\n", as(""), `(1: "1", 2: "r"): pass --key-column`},
		{"key,obj_id\n1,2\n", as(""), "cannot tell which column"},
		{"a\x1b[2J,b\n1,2\n", as(""), `("a\x1b[2J", b)`},
		{"a,b;1\na,c;2\n", byNumber, "whether comma or semicolon"},
		{start, trace.Options{KeyColumn: "path"}, `no column is named "path" (time, url, bytes)`},
		{start, trace.Options{KeyColumn: "/b"}, `no column is named "/b"`},
		{start, trace.Options{KeyColumn: "2", SizeColumn: "4"}, "no column 4 among time, url, bytes: check --size-column"},
		{"1,2\n", byName, "pass --key-column a number"},
		{"url,URL\n1,2\n", byName, "2 columns are named"},
		{"url,bytes\n/a,b,1\n/a,c,1\n", byName, "line 1: the header has 2 fields"},
		{"time,url,bytes\n", byName, "empty"},
		{"\n,\n", byName, "no rows"},
		{start + "3,/", byName, `line 4: the row at "3" has only 2 of 3 fields`},
		{start + "3,/a,b,100\n", byName, "line 4: the row has 4 fields"},
		{start + "3,,100\n", byName, "line 4, column 2 (url): the key is empty"},
		{start + "3,\"/a,100\n4,/b,100\n", byName, "line 4: a quote is never closed"},
		{start + "3,\"/a\"b,100\n", byName, "line 4: text follows a closing quote"},
		{start + strings.Repeat(",", 1<<15), byName, "line 4: the row has over 16384 columns"},
	} {
		file{"t.csv", c.content, c.options}.wantError(t, c.want)
	}
	for _, size := range []string{"", "-1", "1.5", "1.000", `"1,000"`, "1 KB", "NaN", "inf", "9223372036854775808"} {
		file{"t.csv", start + "3,/a," + size + "\n", byName}.wantError(t, "line 4, column 3 (bytes)", "not a size")
	}
}

// Whatever encoding/csv writes must give the keys that went in.
func TestQuotingAgreesWithTheStandardLibrary(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	pieces := []string{"a", "é", `"`, ",", ";", "\t", " ", "\n", "7"}
	for round := range 100 {
		var text strings.Builder
		w := csv.NewWriter(&text)
		w.Comma, w.UseCRLF = rune(",;\t"[round%3]), round%2 == 0
		rows, ids := [][]string{{"n", "key"}}, map[string]uint64{}
		var want []trace.Request
		for i := range 30 {
			key := pieces[random.IntN(len(pieces))] + pieces[random.IntN(len(pieces))] + "z"
			if _, seen := ids[key]; !seen {
				ids[key] = uint64(len(ids))
			}
			rows, want = append(rows, []string{strconv.Itoa(i), key}), append(want, trace.Request{Key: ids[key]})
		}
		if err := w.WriteAll(rows); err != nil {
			t.Fatal(err)
		}
		if got, _ := (file{"t.csv", text.String(), as("")}).read(t); pattern(got) != pattern(want) {
			t.Fatalf("%q: got %s, want %s", text.String(), pattern(got), pattern(want))
		}
	}
}
