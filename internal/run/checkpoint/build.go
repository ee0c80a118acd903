package checkpoint

import (
	"runtime/debug"
	"slices"

	"github.com/nashgan/nashgan/internal/cpu/simd"
)

// Build says which program took a run's latest steps. With the same one on the same kernels, the run repeats bit for bit.
type Build struct {
	Version string `json:"version,omitempty"`
	Kernels string `json:"kernels,omitempty"`
}

// ThisBuild describes the running program. Go stamps no version on one that "go run" made.
func ThisBuild() Build {
	b := Build{Version: "(devel)", Kernels: simd.Best32().Name}
	if info, found := debug.ReadBuildInfo(); found {
		for _, module := range slices.Concat(info.Deps, []*debug.Module{&info.Main}) {
			if module.Path == "github.com/nashgan/nashgan" && module.Version != "" {
				b.Version = module.Version
			}
		}
	}
	return b
}
