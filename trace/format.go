package trace

import "strings"

type format struct {
	name       string
	extensions []string // those that leave no doubt, in lower case
	open       func(*input) (decoder, error)
}

// A decoder reads one format. Its errors name their place in the file.
type decoder interface {
	// next returns a request, or io.EOF.
	next() (Request, error)
	// describe adds what the decoder knows so far.
	describe(*Summary)
}

var (
	textFormat      = &format{"text", nil, openText}
	arcFormat       = &format{"arc", []string{".lis"}, openARC}
	csvFormat       = &format{"csv", []string{".csv", ".tsv"}, openCSV}
	int32Format     = &format{"int32be", []string{".int32be"}, int32be.open}
	int64Format     = &format{"int64be", []string{".int64be"}, int64be.open}
	oracleFormat    = &format{"oracle-general", []string{".oraclegeneral", ".oraclegeneral.bin"}, oracleGeneral.open}
	vscsiFormat     = &format{"vscsi", []string{".vscsi", ".vscsitrace"}, openVSCSI}
	recordingFormat = &format{"recording", nil, openRecording}

	formats = []*format{textFormat, arcFormat, csvFormat, int32Format, int64Format, oracleFormat, vscsiFormat, recordingFormat}
)

// Formats returns the names that [Options] accepts as a format.
func Formats() []string {
	var names []string
	for _, f := range formats {
		names = append(names, f.name)
	}
	return names
}

func formatNamed(name string) *format {
	for _, f := range formats {
		if strings.EqualFold(f.name, name) {
			return f
		}
	}
	return nil
}
