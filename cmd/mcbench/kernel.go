package main

import (
	"github.com/spf13/cobra"

	"github.com/pathwise/pathwise/cmd/internal/service"
)

func newKernelCommand(a *app) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "kernel",
		Short: "Print the source that a GPU would run",
		Long: `Kernel prints the complete CUDA or OpenCL source that prices a product under a
model. It includes no header, and needs no GPU to print or to compile.

Numbers such as a strike are inputs of the kernel and do not appear in it. What
is not given is taken from "mcbench bench" and from the product's example,
unless there is a trade file.`,
		Example: `  mcbench kernel --model heston --product european --target cuda
  mcbench kernel --model bates --product barrier --terms monitoring=continuous --precision single
  mcbench kernel --script examples/payoffs/asian.go`,
	}
	r := service.NewKernelRequest()
	a.addTradeFlags(cmd, &r.TradeRequest, `a trade file of "mcbench price", which may have several assets`)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		kernel, err := a.service.Kernel(cmd.Context(), r)
		switch {
		case err != nil:
			return err
		case a.json:
			return a.printJSON(kernel)
		}
		return a.print(kernel.Source)
	}
	return cmd
}
