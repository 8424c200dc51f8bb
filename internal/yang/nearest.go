package yang

import "strings"

// Nearest returns the candidate that name is most likely a misspelling of, or
// "" if none is close.
func Nearest(name string, candidates []string) string {
	const longest = 256 // no one misspells more, and the distance is quadratic
	if len(name) > longest {
		return ""
	}
	best, limit := "", max(len(name)/3, min(2, len(name)/2))+1
	for _, c := range candidates {
		if c == name || len(c)-len(name) >= limit || len(name)-len(c) >= limit {
			continue
		}
		if d := editDistance(strings.ToLower(name), strings.ToLower(c)); d < limit {
			best, limit = c, d
		}
	}
	return best
}

// NearestChild returns the data child whose name is the nearest to name, or
// nil if none is close. A child of that very name, in any module, is the nearest.
func (n *Node) NearestChild(name string) *Node {
	if c := n.firstNamed(name); c != nil {
		return c
	}
	names := make([]string, len(n.dataChildren))
	for i, c := range n.dataChildren {
		names[i] = c.Name
	}
	return n.firstNamed(Nearest(name, names))
}

// suggest returns a clause to append to a message about an unknown name.
func suggest(name string, candidates []string) string {
	if near := Nearest(name, candidates); near != "" {
		return `; did you mean "` + near + `"?`
	}
	return ""
}

// editDistance counts insertions, deletions, substitutions and swaps of
// neighbours.
func editDistance(a, b string) int {
	older, old, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		older, old, row = old, row, older
		row[0] = i + 1
		for j := range len(b) {
			substitution := old[j]
			if a[i] != b[j] {
				substitution++
			}
			row[j+1] = min(substitution, old[j+1]+1, row[j]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
	}
	return row[len(b)]
}
