"""What every command does besides its own work: it prints warnings and a notice of compiling."""

import warnings
from functools import cache
from typing import Any

from typer.core import TyperCommand, TyperGroup

from tcas_env.cli.console import say
from tcas_env.envs.registration import register
from tcas_env.errors import ResultWarning

COMPILING = "Compiling the simulator for this machine. Later runs start at once."

_PLACEHOLDERS = {"<bool>": "", "<int>": "N", "<float>": "NUMBER"}


class _PlainUsage:
    """Writes help in the usual notation. Recent versions of Typer show Python's types instead."""

    def get_params(self, ctx: Any) -> Any:
        params = super().get_params(ctx)  # type: ignore[misc]
        for param in params:
            if describe := getattr(param, "display_type_rich", None):
                shown = "" if param.param_type_name == "argument" else describe(ctx)
                text = _PLACEHOLDERS.get(shown, shown)
                param.display_type_rich = lambda ctx, text=text: text
        return params


class TcasGroup(_PlainUsage, TyperGroup):
    pass


class TcasCommand(_PlainUsage, TyperCommand):
    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        arguments = (each for each in self.params if each.param_type_name == "argument")
        names = ((each.metavar or str(each.name).upper(), each.required) for each in arguments)
        return ["[OPTIONS]", *(name if required else f"[{name}]" for name, required in names)]

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Warns of a repeated option, because the parser silently keeps only its last value."""
        flags = [word.partition("=")[0] for word in args]
        for option in self.params:
            if not (option.multiple or getattr(option, "is_flag", True)):
                for flag in (each for each in option.opts if flags.count(each) > 1):
                    hint = " For the other aircraft, use --partner." * (flag == "--pilot")
                    say(f"Warning: {flag} is given more than once, and only the last counts.{hint}")
        return super().parse_args(ctx, args)

    def invoke(self, ctx: Any) -> Any:
        from numba.core import event

        from tcas_env.sources import SourceWarning

        register()  # `tcas_launcher` leaves this until now, and a user's pilot may need it
        say_once = cache(say)

        class CompileNotice(event.Listener):  # type: ignore[misc]
            def on_start(self, _: Any) -> None:
                say_once(COMPILING)

            def on_end(self, _: Any) -> None:
                pass

        with event.install_listener("numba:compile", CompileNotice()), warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: say_once(f"Warning: {message}")
            # These are printed with the result instead. `render` prints no result.
            warnings.simplefilter("ignore", ResultWarning)
            if self.name != "render":
                warnings.simplefilter("ignore", SourceWarning)
            return super().invoke(ctx)
