package structured

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/nashgan/nashgan/optim"
)

// poker is Leduc hold'em (Southey et al., 2005) in sequence form (von Stengel, 1996). f is what the second player wins.
type poker struct {
	// decisions lists each player's information sets, each after the one that leads to it.
	decisions [2][]decision
	known     [2]map[string]decision
	sequences [2]int
	payoffs   []payoff
}

// decision follows the sequence parent, and leads to so many sequences from first on.
type decision struct{ parent, first, count int }

type payoff struct {
	sequences [2]int
	value     float64
}

// hand is a node of the game's tree. Two cards have each rank, and board is −1 in the first round.
type hand struct {
	cards, stakes, sequences [2]int
	board, raises, turn      int
	history                  string
	chance                   float64
}

func newPoker(cards int) *poker {
	g := &poker{known: [2]map[string]decision{{}, {}}, sequences: [2]int{1, 1}}
	for deal := range cards * cards {
		if deal/cards != deal%cards {
			g.play(hand{cards: [2]int{deal / cards, deal % cards}, stakes: [2]int{1, 1}, board: -1, chance: 1 / float64(cards*(cards-1))}, cards)
		}
	}
	return g
}

func (g *poker) play(h hand, cards int) {
	p, actions := h.turn%2, [...]string{"cr", "crf", "cf"}[h.raises]
	seen := fmt.Sprint(h.cards[p], h.board, h.history)
	d, isKnown := g.known[p][seen]
	if !isKnown {
		d = decision{h.sequences[p], g.sequences[p], len(actions)}
		g.known[p][seen], g.decisions[p], g.sequences[p] = d, append(g.decisions[p], d), d.first+d.count
	}
	for i, action := range actions {
		next := h
		next.sequences[p], next.stakes[p], next.turn, next.history = d.first+i, h.stakes[1-p], h.turn+1, h.history+string(action)
		switch {
		case action == 'f':
			g.payoffs = append(g.payoffs, payoff{next.sequences, h.chance * float64((1-2*p)*h.stakes[p])})
		case action == 'r':
			next.stakes[p], next.raises = next.stakes[p]+2+2*min(1, h.board+1), h.raises+1
			g.play(next, cards)
		case h.turn == 0:
			g.play(next, cards)
		default:
			g.endRound(next, cards)
		}
	}
}

func (g *poker) endRound(h hand, cards int) {
	if h.board >= 0 {
		strength := [2]int{h.cards[0] / 2, h.cards[1] / 2}
		if pair := slices.Index(strength[:], h.board/2); pair >= 0 {
			strength[pair] = cards
		}
		g.payoffs = append(g.payoffs, payoff{h.sequences, h.chance * float64(min(max(strength[1]-strength[0], -1), 1)*h.stakes[0])})
		return
	}
	h.raises, h.turn, h.chance = 0, 0, h.chance/float64(cards-2)
	for h.board = range cards {
		if !slices.Contains(h.cards[:], h.board) {
			g.play(h, cards)
		}
	}
}

func (g *poker) Dims() (nx, ny int) { return g.sequences[0], g.sequences[1] }

func (g *poker) Grad(dst, z []float64) (f float64, err error) {
	err = g.HessVec(dst, z)
	for i, x := range z[:g.sequences[0]] {
		f += x * dst[i]
	}
	return f, err
}

func (g *poker) HessVec(dst, v []float64) error {
	clear(dst)
	for _, p := range g.payoffs {
		i, j := p.sequences[0], g.sequences[0]+p.sequences[1]
		dst[i] += p.value * v[j]
		dst[j] += p.value * v[i]
	}
	return nil
}

// plans says that the empty sequence has weight 1, and that each decision shares out its parent's weight.
func (g *poker) plans(p int) []optim.Condition {
	a, b := optim.NewSparse(1+len(g.decisions[p]), g.sequences[p]), make([]float64, 1+len(g.decisions[p]))
	a.Set(0, 0, 1)
	b[0] = 1
	for k, d := range g.decisions[p] {
		a.Set(1+k, d.parent, -1)
		for i := range d.count {
			a.Set(1+k, d.first+i, 1)
		}
	}
	return []optim.Condition{optim.LinearEqualities(a, b)}
}

func (g *poker) settings() *optim.Settings {
	nx, ny := g.Dims()
	return &optim.Settings{SetX: optim.NonNegative(nx), SetY: optim.NonNegative(ny), SubjectToX: g.plans(0), SubjectToY: g.plans(1), ConvexConcave: true}
}

func (g *poker) solve(tb testing.TB) *optim.Result {
	return solved(tb, g, make([]float64, g.sequences[0]+g.sequences[1]), g.settings())
}

// bestReply returns f after p's best reply to z, by backward induction.
func (g *poker) bestReply(p int, z []float64) float64 {
	values := make([]float64, len(z))
	_ = g.HessVec(values, z)
	values = values[p*g.sequences[0]:]
	for _, d := range slices.Backward(g.decisions[p]) {
		values[d.parent] += [...]func([]float64) float64{slices.Min[[]float64], slices.Max[[]float64]}[p](values[d.first:][:d.count])
	}
	return values[0]
}

func TestNoReplyGainsAgainstTheSolutionOfLeducPoker(t *testing.T) {
	g := newPoker(6)
	r := g.solve(t)
	low, high := g.bestReply(0, r.Z), g.bestReply(1, r.Z)
	if math.Abs(high-low) > 1e-7 || math.Abs(high-0.085606) > 1e-6 {
		t.Errorf("the best replies give %v and %v: %v", low, high, r)
	}
	if v := verdict(t, g, r.Z, g.settings()); v != optim.Degenerate {
		t.Errorf("without the search's multipliers, its point is %v", v)
	}
}

func BenchmarkPoker(b *testing.B) {
	for _, cards := range []int{6, 12} {
		g := newPoker(cards)
		b.Run(fmt.Sprint("variables=", g.sequences[0]+g.sequences[1]), func(b *testing.B) {
			for b.Loop() {
				b.ReportMetric(float64(g.solve(b).Iterations), "iterations")
			}
		})
	}
}
