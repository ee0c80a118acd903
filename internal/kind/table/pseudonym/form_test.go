package pseudonym

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"
)

func TestNewValuesLookLikeRealOnesAndAreNone(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	name := func(syllables string) string {
		parts := strings.Fields(syllables)
		letters := []rune(parts[r.IntN(len(parts))] + parts[r.IntN(len(parts))] + parts[r.IntN(len(parts))])
		return strings.ToUpper(string(letters[:1])) + string(letters[1:])
	}
	const latin, cyrillic = "ba ke li mo nu ra se ti", "ба ке ли мо ну ра се ти"
	for form, real := range map[string]func() string{
		`\(\d{3}\) \d{3}-\d{4}`:               func() string { return fmt.Sprintf("(%d) 555-01%02d", 200+r.IntN(800), r.IntN(100)) },
		`4\d{15}`:                             func() string { return fmt.Sprint(4e15 + r.Int64N(1e15)) },
		`\d{3}-\d\d-\d{4}`:                    func() string { return fmt.Sprintf("%03d-%02d-%04d", r.IntN(1000), r.IntN(100), r.IntN(10000)) },
		`XX00( \d{4}){2}`:                     func() string { return fmt.Sprintf("XX00 %04d %04d", r.IntN(10000), r.IntN(10000)) },
		`[0-9a-f]{16}-[0-9a-f]{16}`:           func() string { return fmt.Sprintf("%016x-%016x", r.Uint64(), r.Uint64()) },
		`[A-Z][a-z]{5} [A-Z][a-z]{5,9}`:       func() string { return name(latin) + " " + name(latin) },
		`[А-Я][а-я]{5,12}`:                    func() string { return name(cyrillic) },
		`\d{3} [A-Z][a-z]+ St`:                func() string { return fmt.Sprint(1+r.IntN(999), " ", name(latin), " St") },
		`[a-z]+\.[a-z]+@example\.com`:         func() string { return strings.ToLower(name(latin) + "." + name(latin) + "@corp.org") },
		`[1-9]\d+\.\d{2,3}\.\d{2,3}\.\d{2,9}`: func() string { return fmt.Sprintf("%d.%d.%d.%d", r.IntN(256), r.IntN(256), r.IntN(256), r.IntN(256)) },
	} {
		seen, values := map[string]bool{}, []string{}
		for range 400 {
			if v := real(); !seen[v] {
				seen[v], values = true, append(values, v)
			}
		}
		f, like := Fit(values), regexp.MustCompile("^"+form+"$")
		stored, _ := json.Marshal(f)
		if slices.ContainsFunc(values, func(v string) bool { return strings.Contains(string(stored), v) }) {
			t.Errorf("%s holds a real value", stored)
		}
		for serial := range uint64(3000) {
			v := f.Spell(serial)
			if seen[v] {
				t.Fatalf("%s: %q is real, or came before", form, v)
			}
			if seen[v] = true; !like.MatchString(v) {
				t.Fatalf("%q is not like %q", v, values[0])
			}
		}
	}
}

// Here nine values in ten are real, so chance would not keep new ones apart.
func TestAFullFormStillHasNoRealValue(t *testing.T) {
	f, seen := &Form{Alphabets: []string{digits, digits, digits}}, map[string]bool{}
	var values []string
	for _, x := range rand.New(rand.NewPCG(3, 4)).Perm(1000)[:900] {
		values = append(values, fmt.Sprintf("%03d", x))
		seen[values[len(values)-1]] = true
	}
	f.avoid(values)
	for serial := range 3 * f.Room() {
		v := f.Spell(serial)
		if seen[v] {
			t.Fatalf("%q is real, or came before", v)
		}
		seen[v] = true
	}
}

func TestAnyValueHasAForm(t *testing.T) {
	for _, value := range []string{"x", "-", "@", "7", "a\nb", "\n", "\xff", "王", "a@b.c", strings.Repeat("long ", 99)} {
		if f := Fit([]string{value}); !f.Sound() || f.Spell(0) == value {
			t.Errorf("%q has the form %+v", value, f)
		}
	}
}
