package gan

// Loss names what the two nets play for. The discriminator always maximises f.
// Below, d is its output and D = sigmoid(d).
type Loss string

const (
	// Minimax has f = E log D(real) + E log(1 − D(fake)). The generator minimises f, so the game is zero-sum.
	Minimax Loss = "minimax"
	// NonSaturating has Minimax's f, but the generator minimises −E log D(fake), so each player has its own objective.
	NonSaturating Loss = "nonsaturating"
	// WGANGP has f = E d(real) − E d(fake) − Penalty·E (‖∇d(mix)‖ − 1)², where mix is a
	// random point between a real and a fake row (Gulrajani et al., 2017). The generator
	// minimises −E d(fake), so each player has its own objective.
	WGANGP Loss = "wgan-gp"
	// R1 takes Penalty/2·E ‖∇d(real)‖² from Minimax's f (Mescheder et al., 2018).
	// The generator has no part in that term, so the game stays zero-sum.
	R1 Loss = "r1"
	// Bounded has f = E tanh d(real) − E tanh d(fake) − Penalty/2·(E d(real)² + E d(fake)²), and is zero-sum.
	// Beside Minimax it answers more strongly to a small error in a density, and no more to a gross one.
	// So the few draws that fall between two modes don't drown the signal that sets their weights.
	Bounded Loss = "bounded"
	// Relativistic has f = E log sigmoid(d(real) − d(fake)) − Penalty/2·E ‖∇d(real)‖², on pairs of a real
	// and a fake row (Jolicoeur-Martineau, 2020). The generator minimises −E log sigmoid(d(fake) − d(real)).
	Relativistic Loss = "relativistic"
)

// Losses returns every Loss.
func Losses() []Loss { return []Loss{Minimax, NonSaturating, WGANGP, R1, Bounded, Relativistic} }
