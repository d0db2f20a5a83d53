package hosting

// NotifyEach calls notify for each item. If a call panics the rest are still
// made, since each may have a resource to release, and the first panic goes on.
func NotifyEach[T any](items []T, notify func(T)) {
	next := 0
	defer func() {
		for _, item := range items[next:] {
			func() {
				defer func() { _ = recover() }()
				notify(item)
			}()
		}
	}()
	for next < len(items) {
		next++
		notify(items[next-1])
	}
}
