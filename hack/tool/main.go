// Command tool prints the path of each pinned tool that it is given, after building those that
// are not cached yet.
package main

import (
	"context"
	"fmt"
	"os"

	"github.com/belay-netconf/belay/internal/lab/tool"
)

func main() {
	for _, name := range os.Args[1:] {
		path, err := tool.Path(context.Background(), name)
		if err != nil {
			fmt.Fprintln(os.Stderr, err)
			os.Exit(1)
		}
		fmt.Println(path)
	}
}
