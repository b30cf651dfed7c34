"""Three ways to run one cell model: fast, odeint and neuron."""
