// Package plan turns what a DeviceConfig states into edits, and keeps the
// ledger that lets it take them back.
//
// [Request.Plan] works on copies of the running configuration:
//
//	origin = running with every ledger released       (release.go)
//	target = running with what left the spec released (release.go)
//	         and the spec applied                     (apply.go, order.go)
//	ledger = the spec, and what origin has there      (origin.go)
//	edit   = from running to target; undo is the reverse (edit.go)
//
// Several DeviceConfigs can be members of one plan (draft.go). What a member gives
// up and another spec states stays on the device, and changes owner (handover.go).
//
// Because origin takes the peers' ledgers into account, each DeviceConfig learns
// what was there before any of them, and the last to leave can restore it.
// [Plan.VerifyCandidate] and [Plan.VerifyRunning] judge what the device made of the
// edit (verdict.go), and add how the device spelled the result, so that [Ledger.Drift]
// needs no schema and no knowledge of types.
package plan
