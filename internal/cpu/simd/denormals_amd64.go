//go:build !purego

package simd

import "runtime"

// WithoutDenormals calls f, in which a denormal number counts as zero. Many x86 CPUs take
// a hundred times as long over such a number, and the tail of a sigmoid fills a whole sweep with them.
func WithoutDenormals(f func()) {
	const flushToZero, denormalsAreZero = 1 << 15, 1 << 6
	// The mode belongs to the thread, and Go's scheduler doesn't carry it along.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	before := control()
	defer setControl(before)
	setControl(before | flushToZero | denormalsAreZero)
	f()
}

func control() uint32

func setControl(mxcsr uint32)
