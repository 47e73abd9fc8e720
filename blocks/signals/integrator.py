from .. import Block, Equations, Initial, Input, Signals, State, parameter


class Integrator(Block):
    """y' = input.

    Example:
        height: {type: integrator, input: speed, initial: 0.1 m}
    """

    initial: Initial = parameter("y at t = 0.", 0.0)

    input = Input("The rate.")
    output = State("y.", initial="initial", output=True)

    def equations(self, s: Signals) -> Equations:
        return Equations(rates={"output": s.input})
