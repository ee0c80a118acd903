package main

import (
	"context"
	"runtime"

	"github.com/nashgan/nashgan/internal/cpu/parallel"
)

// inParallel returns job's results for 0 to n − 1, computed on all cores. The first error cancels the rest.
func inParallel[T any](ctx context.Context, n int, job func(ctx context.Context, i int) (T, error)) ([]T, error) {
	results := make([]T, n)
	return results, parallel.Each(ctx, runtime.GOMAXPROCS(0), n, func(ctx context.Context, i int) (err error) {
		results[i], err = job(ctx, i)
		return err
	})
}
