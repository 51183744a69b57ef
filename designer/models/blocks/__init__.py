"""The `blocks` kind: block diagrams, fault trees and the allocation of software to shared hosts."""
