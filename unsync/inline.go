package unsync

// This lets callers' packages inline the internal helpers; see inline.go in package verge.
var _ = New[string, string]
