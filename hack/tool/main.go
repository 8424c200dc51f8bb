// Command tool prints the path of each pinned tool that it is given, after building those that
// are not cached yet. An argument such as ./hack/demo is a program of the checkout.
package main

import (
	"context"
	"fmt"
	"os"
	"strings"

	"github.com/belay-netconf/belay/internal/lab/tool"
)

func main() {
	for _, name := range os.Args[1:] {
		find := tool.Path
		if strings.HasPrefix(name, "./") {
			find = tool.Program
		}
		path, err := find(context.Background(), name)
		if err != nil {
			fmt.Fprintln(os.Stderr, err)
			os.Exit(1)
		}
		fmt.Println(path)
	}
}
