package verge

// Op is what the function given to [Cache.Compute] asks for.
type Op uint8

const (
	// OpKeep leaves the key as it is, and counts as an access if it is present.
	OpKeep Op = iota
	// OpSet stores the returned value.
	OpSet
	// OpDelete removes the key.
	OpDelete
)
