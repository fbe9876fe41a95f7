from simdag_cli import plugins


@plugins.node(returns={"first": "number", "second": "number"}, row_wise=True)
def uniforms(inputs):
    return {"first": inputs.uniform(), "second": inputs.uniform()}
