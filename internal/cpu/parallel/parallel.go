// Package parallel runs numbered jobs on several goroutines.
package parallel

import (
	"cmp"
	"context"

	"golang.org/x/sync/errgroup"
)

// Each calls do for 0 to n − 1, so many at a time. The first error cancels the rest.
func Each(ctx context.Context, workers, n int, do func(ctx context.Context, i int) error) error {
	group, groupCtx := errgroup.WithContext(ctx)
	group.SetLimit(workers)
	for i := 0; i < n && groupCtx.Err() == nil; i++ {
		group.Go(func() error {
			if err := groupCtx.Err(); err != nil {
				return err
			}
			return do(groupCtx, i)
		})
	}
	return cmp.Or(group.Wait(), ctx.Err())
}
