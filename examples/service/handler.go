package main

import (
	"encoding/json"
	"errors"
	"net/http"
	"strconv"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/verge/verge"
	vergeprom "github.com/verge/verge/contrib/prometheus"
)

func newHandler(products *verge.Cache[int, product]) (http.Handler, error) {
	caches := vergeprom.NewCollector()
	if err := caches.Add("products", products); err != nil {
		return nil, err
	}
	registry := prometheus.NewRegistry()
	registry.MustRegister(caches)

	mux := http.NewServeMux()
	mux.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{}))
	mux.Handle("GET /products/{id}", getProduct(products))
	return mux, nil
}

func getProduct(products *verge.Cache[int, product]) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		id, err := strconv.Atoi(r.PathValue("id"))
		if err != nil {
			http.Error(w, "the id must be a whole number, as in /products/42", http.StatusBadRequest)
			return
		}
		// However many requests miss this id at once, the database is asked once.
		p, err := products.GetOrLoad(r.Context(), id, queryProduct)
		switch {
		case errors.Is(err, errNoProduct):
			http.Error(w, err.Error(), http.StatusNotFound)
		case err != nil:
			http.Error(w, "the database did not answer", http.StatusServiceUnavailable)
		default:
			w.Header().Set("Content-Type", "application/json")
			_ = json.NewEncoder(w).Encode(p) // fails only if the client has left
		}
	}
}
