package pattern

import (
	"regexp/syntax"
	"slices"
	"unicode/utf8"
)

const (
	// tableAfter is the number of matches that take about as long as building a table. Most patterns never get there.
	tableAfter = 256
	// These bound the time and the memory of a table.
	maxInstructions = 500
	maxStates       = 256

	deadState, startState = 0, 1
)

// A table is a deterministic automaton for ASCII text. It takes one look-up for each byte, where regexp
// follows every alternative.
type table []state

type state struct {
	next    [utf8.RuneSelf]uint8
	accepts bool
}

// match has no answer for text outside ASCII.
func (t table) match(s string) (matches, known bool) {
	at := uint8(startState)
	for i := range len(s) {
		if s[i] >= utf8.RuneSelf {
			return false, false
		}
		at = t[at].next[s[i]]
	}
	return t[at].accepts, true
}

// newTable returns nil if the table would be too large. The expression is in Go's syntax, and anchored at both ends.
func newTable(expression string) table {
	parsed, err := syntax.Parse(expression, syntax.Perl)
	if err != nil {
		return nil
	}
	program, err := syntax.Compile(parsed.Simplify())
	if err != nil || len(program.Inst) > maxInstructions {
		return nil
	}
	// A state stands for a set of instructions, which is kept as a string with a rune for each.
	sets := []string{deadState: "", startState: string(rune(program.Start))} //nolint:gosec // at most maxInstructions
	numbers := map[string]int{"": deadState}
	t := table{deadState: {}}
	var targets []rune
	for at := startState; at < len(sets); at++ {
		var position syntax.EmptyOp
		if at == startState {
			position = syntax.EmptyBeginText
		}
		s := state{accepts: slices.ContainsFunc(reach(program, sets[at], position|syntax.EmptyEndText), isMatch)}
		waiting := slices.DeleteFunc(reach(program, sets[at], position), isMatch)
		for c := range rune(utf8.RuneSelf) {
			targets = targets[:0]
			for _, inst := range waiting {
				if inst.MatchRune(c) {
					targets = append(targets, rune(inst.Out)) //nolint:gosec // at most maxInstructions
				}
			}
			slices.Sort(targets)
			set := string(slices.Compact(targets))
			number, seen := numbers[set]
			if !seen {
				number, numbers[set], sets = len(sets), len(sets), append(sets, set)
			}
			if number >= maxStates {
				return nil
			}
			s.next[c] = uint8(number) //nolint:gosec // below maxStates
		}
		t = append(t, s)
	}
	return t
}

func isMatch(inst *syntax.Inst) bool { return inst.Op == syntax.InstMatch }

// reach returns the instructions that take a character or end the match, and that a set leads to without input.
func reach(program *syntax.Prog, set string, position syntax.EmptyOp) (found []*syntax.Inst) {
	var seen [maxInstructions]bool
	var visit func(pc uint32)
	visit = func(pc uint32) {
		if seen[pc] {
			return
		}
		seen[pc] = true
		switch inst := &program.Inst[pc]; inst.Op {
		case syntax.InstAlt, syntax.InstAltMatch:
			visit(inst.Out)
			visit(inst.Arg)
		case syntax.InstNop, syntax.InstCapture:
			visit(inst.Out)
		case syntax.InstEmptyWidth:
			if inst.Arg&^uint32(position) == 0 {
				visit(inst.Out)
			}
		case syntax.InstMatch, syntax.InstRune, syntax.InstRune1, syntax.InstRuneAny, syntax.InstRuneAnyNotNL:
			found = append(found, inst)
		case syntax.InstFail:
		}
	}
	for _, pc := range set {
		visit(uint32(pc)) //nolint:gosec // a rune of a string is not negative
	}
	return found
}
