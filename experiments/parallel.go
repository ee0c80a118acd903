package main

import (
	"context"
	"runtime"

	"golang.org/x/sync/errgroup"
)

// inParallel returns job's results for 0 to n − 1, computed on all cores. The first error cancels the rest.
func inParallel[T any](ctx context.Context, n int, job func(ctx context.Context, i int) (T, error)) ([]T, error) {
	results := make([]T, n)
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i := range results {
		group.Go(func() (err error) {
			if err = ctx.Err(); err == nil {
				results[i], err = job(ctx, i)
			}
			return err
		})
	}
	return results, group.Wait()
}
