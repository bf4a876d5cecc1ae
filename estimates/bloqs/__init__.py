"""The IR's operations as Qualtran bloqs."""
