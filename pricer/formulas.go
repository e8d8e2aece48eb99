package pricer

import (
	"embed"

	"github.com/pathwise/pathwise/kernels"
)

//go:embed american.go bridge.go monitoring.go native.go path.go
//go:embed asian.go barrier.go digital.go european.go forwardstart.go lookback.go varianceswap.go
//go:embed autocallable.go cliquet.go fence.go
//go:embed scripted.go
var formulas embed.FS

func init() { kernels.Register[path](formulas) }
