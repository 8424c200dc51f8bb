package configcheck

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"

	"github.com/belay-netconf/belay/internal/tree"
	"github.com/belay-netconf/belay/internal/xmltree"
)

// encoder lays a configuration out for people.
type encoder func(root *tree.Node) ([]byte, error)

var encoders = map[string]encoder{
	"xml": func(root *tree.Node) ([]byte, error) {
		return xmltree.AppendIndented(nil, tree.Elements(root)...), nil
	},
	"json": func(root *tree.Node) ([]byte, error) {
		var out bytes.Buffer
		err := json.Indent(&out, tree.AppendJSON(nil, root), "", "  ")
		return out.Bytes(), err
	},
}

func write(out io.Writer, encode encoder, root *tree.Node) error {
	text, err := encode(root)
	if err == nil {
		_, err = fmt.Fprintf(out, "%s\n", bytes.TrimRight(text, "\n"))
	}
	if err != nil {
		return fmt.Errorf("writing the converted data: %w", err)
	}
	return nil
}
