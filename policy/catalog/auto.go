package catalog

import "github.com/verge/verge/policy/auto"

func defaultPolicy() listing {
	return list[auto.Policy]("auto", "The default: tries a few settings on a sample of the keys, and follows the one that hits most")
}
