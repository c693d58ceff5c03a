"""Holding a change to what its dry run showed."""

from dataclasses import dataclass

from app.service.commands import Command
from app.service.context import AppContext
from app.service.errors import RefusedError, worded
from app.service.transaction.unit_of_work import UnitOfWork


@dataclass(frozen=True)
class AsPreviewed(Command):
    """Run another command, unless more rentals and trips lose their vehicle than were expected."""

    command: Command
    expected_losses: int

    @property
    def status(self) -> int:
        """The other command's status."""
        return self.command.status

    @property
    def uses_fleet(self) -> bool:
        """Whether the other command does."""
        return self.command.uses_fleet

    @property
    def patience_s(self) -> float:
        """The other command's patience."""
        return self.command.patience_s

    def prepare(self, context: AppContext) -> None:
        """Prepare the other command."""
        self.command.prepare(context)

    def run(self, uow: UnitOfWork) -> object:
        """Count the losses among the `Effects` of the other command's answer."""
        answer = self.command.run(uow)
        if isinstance(answer, dict):
            effects = [*answer.get("rentals", ()), *answer.get("trips", ())]
            if (losses := sum(it["change"] != "moved" for it in effects)) > self.expected_losses:
                template = "Rentals and trips that would now lose their vehicle: {losses}."
                raise RefusedError("preview_outdated", worded(template, losses=losses))
        return answer

    def finish(self, context: AppContext) -> None:
        """Finish the other command."""
        self.command.finish(context)


def as_previewed(command: Command, expected_losses: int | None) -> Command:
    """Hold a command to a number of losses, if one is given."""
    return command if expected_losses is None else AsPreviewed(command, expected_losses)
