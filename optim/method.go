package optim

// Method names a way for [Solve] to search. Those from Continuous to CESP are from Gupta, Liu, Allen, Topcu and
// Fridovich-Keil, "Second-Order Algorithms for Finding Local Nash Equilibria in Zero-Sum Games", or are its baselines.
// Those after them are the [Rules] of the same names, at constant rates.
type Method string

const (
	// Shifted is the default, and ours: a Newton step shifted by the wrong curvature, with
	// a trust radius, escapes from points that aren't Nash, and restarts. It has nothing to tune.
	Shifted Method = "shifted"
	// Interior is a primal-dual interior-point method. It is the default for a game with conditions, which
	// no other method takes, and for a linear program or a matrix game that is said to be ConvexConcave.
	Interior Method = "interior"
	// Continuous integrates the paper's continuous system, with adaptive steps.
	Continuous Method = "continuous"
	// DND is discrete-time Nash dynamics.
	DND Method = "dnd"
	// SecOND is the paper's Algorithm 1: Gauss-Newton with Armijo steps, then DND.
	SecOND Method = "second"
	// ConstrainedDND is the paper's Algorithm 2, which it calls SeCoND.
	ConstrainedDND Method = "constrained-dnd"
	// GDA is simultaneous gradient descent-ascent.
	GDA Method = "gda"
	// LSS is local symplectic surgery (Mazumdar, Jordan and Sastry, 2019).
	LSS Method = "lss"
	// TwoTimescaleLSS is LSS with its linear solve replaced by a second, slow iteration.
	TwoTimescaleLSS Method = "two-timescale-lss"
	// CESP is curvature exploitation for the saddle point problem (Adolphs et al., 2019).
	CESP Method = "cesp"
	// Extragradient steps by the gradient from one step ahead (Korpelevich, 1976).
	Extragradient Method = "extragradient"
	// OGDA is optimistic gradient descent-ascent (Daskalakis et al., 2018).
	OGDA Method = "ogda"
	// Consensus is consensus optimisation (Mescheder, Nowozin and Geiger, 2017).
	Consensus Method = "consensus"
	// SGA is symplectic gradient adjustment (Balduzzi et al., 2018).
	SGA Method = "sga"
	// CGD is competitive gradient descent (Schäfer and Anandkumar, 2019).
	CGD Method = "cgd"
	// FTR is Follow-the-Ridge (Wang, Zhang and Ba, 2020). It seeks local minimax points.
	// One that isn't Nash ends the search as Stationary, or with Settings.AcceptMinimax as Solved.
	FTR Method = "ftr"
)
