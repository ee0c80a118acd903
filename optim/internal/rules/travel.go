package rules

import (
	"math"

	"github.com/nashgan/nashgan/optim/internal/state"
)

// steadyShare is the share of its top speed from which a part is said to travel. Noise gives a single weight about a tenth.
const steadyShare = 0.25

// travel follows each part of a player's weights on its way from its start. All lengths are root mean squares over the part.
type travel struct {
	distances []float64
	// gained is how much the distance has lately grown, and possible how much it would have at top speed, which is the rate.
	gained, possible []float64
}

func newTravel(st *state.State, player string, parts int) travel {
	return travel{st.Vector("distances."+player, parts), st.Vector("gained."+player, parts), st.Vector("possible."+player, parts)}
}

// observe takes the distance of part i, and keeps the given share of what came before.
func (t travel) observe(i int, distance, memory float64) {
	// The first distance of a restored state may be that of a whole run.
	if t.distances[i] > 0 {
		t.gained[i] = memory * (t.gained[i] + distance - t.distances[i])
	}
	t.possible[i] *= memory
	t.distances[i] = distance
}

// goesOn reports whether some part still heads one way.
func (t travel) goesOn() bool {
	for i, gained := range t.gained {
		if math.Abs(gained) > steadyShare*t.possible[i] {
			return true
		}
	}
	return false
}
