// Package configcheck is netconfd validate: it checks configuration files
// against YANG modules, and converts them between XML and RFC 7951 JSON.
package configcheck

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strconv"
	"strings"
	"unicode"

	"github.com/belay-netconf/belay/internal/tree"
	"github.com/belay-netconf/belay/internal/tree/validate"
	"github.com/belay-netconf/belay/internal/yang"
)

const (
	builtInName = "belay-device"
	maxFileSize = 64 << 20 // the server's default limit on a message
)

// Command is one run of netconfd validate.
type Command struct {
	Dirs, Modules, DisabledFeatures []string
	// BuiltIn is the text of the module that netconfd serves by default.
	BuiltIn string
	// Files are checked one by one. "-" is Stdin. With none, only the modules are.
	Files []string
	// Partial takes each file as an edit to some configuration, so it leaves out
	// the constraints that need the whole.
	Partial bool
	// Lenient loads modules with faults, and lists those.
	Lenient bool
	// Convert is "xml" or "json" to print the one valid file in that encoding.
	Convert string

	Stdin          io.Reader
	Stdout, Stderr io.Writer
}

// Run prints every fault to Stderr. If there are any, its error counts them.
func (c Command) Run(ctx context.Context) error {
	encode, known := encoders[c.Convert]
	switch {
	case c.Convert != "" && !known:
		return fmt.Errorf("cannot convert to %q: choose xml or json", c.Convert)
	case len(c.Modules)+len(c.Files) == 0:
		return errors.New("there is nothing to check: give a --module or a data file")
	case c.Convert != "" && len(c.Files) != 1:
		return fmt.Errorf("--convert takes one data file, and got %d", len(c.Files))
	}
	schema, err := c.load()
	if faults, ok := errors.AsType[yang.Errors](err); ok {
		for _, fault := range faults {
			c.report(fault.Error())
		}
		if errors.Is(err, yang.ErrTolerable) {
			return fmt.Errorf("%s in the modules. To load them without the statements at fault, use --lenient", count(len(faults), "error"))
		}
		return fmt.Errorf("%s in the modules", count(len(faults), "error"))
	}
	for _, fault := range schema.Warnings {
		c.report("ignored: " + fault.Error())
	}

	ck := checker{schema: schema, validator: validate.New(schema), partial: c.Partial, operations: c.Partial && encode == nil}
	faults, faultyFiles := 0, 0
	for _, name := range c.Files {
		root, errs := c.checkFile(ctx, ck, name)
		for _, e := range errs {
			c.report(describe(name, e))
		}
		if len(errs) > 0 {
			faults, faultyFiles = faults+len(errs), faultyFiles+1
		} else if encode != nil {
			return write(c.Stdout, encode, root)
		}
	}
	if faults > 0 {
		return fmt.Errorf("%s in %s", count(faults, "error"), count(faultyFiles, "file"))
	}
	return nil
}

// load finds modules as netconfd serve does.
func (c Command) load() (*yang.Schema, error) {
	opts := yang.Options{DisabledFeatures: c.DisabledFeatures, Lenient: c.Lenient}
	if len(c.Modules) == 0 {
		c.Modules = []string{builtInName}
	}
	for _, dir := range c.Dirs {
		opts.Sources = append(opts.Sources, yang.Dir(dir))
	}
	opts.Sources = append(opts.Sources, func(name, _ string) (yang.File, error) {
		if name != builtInName {
			return yang.File{}, fs.ErrNotExist
		}
		return yang.File{Text: c.BuiltIn}, nil
	})
	return yang.Load(opts, c.Modules...)
}

func (c Command) checkFile(ctx context.Context, ck checker, name string) (*tree.Node, tree.Errors) {
	if strings.HasSuffix(name, ".yang") {
		return nil, tree.Errors{{Message: "this is a module, not data: put --module before it"}}
	}
	data, err := c.read(name)
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err // the report starts with the name
	}
	if err != nil {
		return nil, tree.Errors{{Message: err.Error()}}
	}
	return ck.check(ctx, data)
}

func (c Command) read(name string) ([]byte, error) {
	r := c.Stdin
	if name != "-" {
		file, err := os.Open(name)
		if err != nil {
			return nil, err
		}
		defer file.Close()
		r = file
	}
	data, err := io.ReadAll(io.LimitReader(r, maxFileSize+1))
	if len(data) > maxFileSize {
		return nil, fmt.Errorf("the file is larger than the limit of %d MiB", maxFileSize>>20)
	}
	return data, err
}

// report prints a fault as one line, in which no text can steer the terminal.
func (c Command) report(fault string) {
	var line strings.Builder
	for _, r := range fault {
		if unicode.IsGraphic(r) {
			line.WriteRune(r)
		} else {
			line.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		}
	}
	fmt.Fprintln(c.Stderr, line.String())
}

func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return strconv.Itoa(n) + " " + noun
}
