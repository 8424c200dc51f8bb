// Package restore tests backups, deletions and rule 7 on a control plane that has the
// real garbage collector and namespace controller.
package restore
