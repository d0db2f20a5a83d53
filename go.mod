module github.com/verge/verge

go 1.25.0
