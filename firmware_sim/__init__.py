"""One field recorder: hardware, firmware and wire protocol. It knows no geology."""
