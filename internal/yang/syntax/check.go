package syntax

import "slices"

// check applies the grammar to s and all below it. It drops substatements that
// cannot be there, so that a lenient compiler never meets them. What is inside
// an extension statement is for the extension to define.
func check(s *Statement) {
	r := grammar[s.Keyword]
	checkArgument(s, r.argument)
	var seen []string
	s.Sub = slices.DeleteFunc(s.Sub, func(sub *Statement) bool {
		if sub.IsExtension() {
			return false
		}
		occurs, allowed := r.sub[sub.Keyword]
		switch {
		case !allowed:
			reportMisplaced(sub)
			return true
		case occurs.since11 && !s.File.V11:
			sub.fault("%s in %s needs yang-version 1.1", sub.Keyword, s.Keyword)
		}
		if !occurs.many || !s.File.V11 && (sub.Keyword == "base" || sub.Keyword == "default") {
			if slices.Contains(seen, sub.Keyword) {
				sub.fault("%s has more than one %s statement; keep one", s.Keyword, sub.Keyword)
				return true
			}
			seen = append(seen, sub.Keyword)
		}
		check(sub)
		return lacksName(sub) || isUnusedProse(sub)
	})
	for _, keyword := range r.required {
		if s.Find(keyword) == nil {
			s.fault("%s %q needs a %s statement", s.Keyword, s.Arg, keyword)
		}
	}
	if (s.Keyword == "input" || s.Keyword == "output") && !slices.ContainsFunc(s.Sub, definesData) {
		s.fault("%s defines no data node; add one or remove it", s.Keyword)
	}
}

// isUnusedProse reports whether s is text that nothing reads. A leaf's description can tell that it is a secret.
func isUnusedProse(s *Statement) bool {
	in := s.Parent.Keyword
	return s.Keyword == "description" && s.Parent.Parent != nil && in != "leaf" && in != "leaf-list" && in != "refine"
}

// lacksName reports whether s should have an identifier, and has something that
// would not be a name in XML or in a path.
func lacksName(s *Statement) bool {
	named := definesData(s) && s.Keyword != "uses" ||
		slices.Contains([]string{"module", "submodule", "prefix", "identity", "bit", "case", "rpc", "action", "notification"}, s.Keyword)
	return named && !IsIdentifier(s.Arg)
}

func definesData(s *Statement) bool {
	switch s.Keyword {
	case "container", "leaf", "leaf-list", "list", "choice", "anydata", "anyxml", "uses":
		return true
	default:
		return false
	}
}

func reportMisplaced(s *Statement) {
	if _, known := grammar[s.Keyword]; known {
		s.fault("%s is not allowed in %s", s.Keyword, s.Parent.Keyword)
	} else {
		s.fault("%q is not a YANG keyword; correct it, or give an extension its prefix", s.Keyword)
	}
}

func checkArgument(s *Statement, arg argument) {
	switch {
	case arg == nil && s.HasArg:
		s.fault("%s takes no argument", s.Keyword)
	case arg == nil:
	case !s.HasArg:
		s.fault("%s needs an argument", s.Keyword)
	default:
		if want := arg(s); want != "" {
			s.fault("%s %.80q is not valid: expected %s", s.Keyword, s.Arg, want)
		}
	}
}

// checkOrder holds a module to the order of its sections (RFC 7950 section 14).
func checkOrder(root *Statement) {
	var latest *Statement
	for _, s := range root.Sub {
		switch {
		case s.IsExtension():
		case latest == nil || section(s) > section(latest):
			latest = s
		case section(s) < section(latest):
			s.fault("%s must come before the %s statement of line %d", s.Keyword, latest.Keyword, latest.Line)
		}
	}
}

const bodySection = 4

func section(s *Statement) int {
	switch s.Keyword {
	case "yang-version", "namespace", "prefix", "belongs-to":
		return 0
	case "import", "include":
		return 1
	case "organization", "contact", "description", "reference":
		return 2
	case "revision":
		return 3
	default:
		return bodySection
	}
}
