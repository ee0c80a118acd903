package rules

import (
	"github.com/nashgan/nashgan/internal/cpu/team"
	"github.com/nashgan/nashgan/optim/internal/field"
)

// leastForThreads is the number of variables from which a pass over them is worth a second thread.
const leastForThreads = 1 << 14

// phase is work that each player does on its own vectors, on a thread of its own if that pays.
type phase struct {
	team *team.Team
	job  team.Job
}

func (e *Env) newPhase(do func(field.Player)) *phase {
	if e.team == nil {
		threads := 1
		if f := e.field; f.Singles != nil && f.N >= leastForThreads {
			threads = f.Singles.Threads()
		}
		e.team = team.New(threads, len(field.Players))
	}
	return &phase{e.team, team.Job{Do: func(_, task int) { do(field.Player(task)) }}}
}

func (p *phase) run() { p.team.Run(&p.job) }
