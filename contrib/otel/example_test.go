package vergeotel_test

import (
	"context"
	"fmt"
	"log"

	sdkmetric "go.opentelemetry.io/otel/sdk/metric"
	"go.opentelemetry.io/otel/sdk/metric/metricdata"

	"github.com/verge/verge"
	vergeotel "github.com/verge/verge/contrib/otel"
)

func Example() {
	reader := sdkmetric.NewManualReader()
	provider := sdkmetric.NewMeterProvider(sdkmetric.WithReader(reader))
	users, err := verge.New(verge.Config[int, string]{Capacity: 10_000, Stats: true})
	if err != nil {
		log.Fatal(err)
	}

	metrics, err := vergeotel.New(provider) // nil for the global provider
	if err != nil {
		log.Fatal(err)
	}
	if err := metrics.Add("users", users); err != nil {
		log.Fatal(err)
	}

	users.Set(1, "Ada")
	var collected metricdata.ResourceMetrics
	if err := reader.Collect(context.Background(), &collected); err != nil {
		log.Fatal(err)
	}
	for _, m := range collected.ScopeMetrics[0].Metrics {
		if m.Name == "verge.cache.entry.count" {
			fmt.Println(m.Name, m.Data.(metricdata.Sum[int64]).DataPoints[0].Value)
		}
	}
	// Output: verge.cache.entry.count 1
}
