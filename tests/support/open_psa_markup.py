"""Pieces of Open-PSA files."""

TIME = "<system-mission-time/>"
A, B, C = (f'<basic-event name="{name}"/>' for name in "abc")


def floats(*values):
    return "".join(f'<float value="{value}"/>' for value in values)


def document(formula=A, a=None, more=""):
    events = {"a": a or floats(0.1), "b": floats(0.2), "c": floats(0.3)}
    data = "".join(
        f'<define-basic-event name="{name}">{value}</define-basic-event>'
        for name, value in events.items()
    )
    return (
        '<opsa-mef><define-fault-tree name="t"><define-gate name="top"><label>Top</label>'
        f'<attributes><attribute name="x" value="y"/></attributes>{formula}</define-gate>'
        f"</define-fault-tree><model-data>{data}</model-data>{more}</opsa-mef>"
    )


def parameter(name, expression):
    return f'<define-parameter name="{name}">{expression}</define-parameter>'


def tag(name, *arguments):
    """A number among the arguments becomes a <float>."""
    inner = "".join(each if isinstance(each, str) else floats(each) for each in arguments)
    return f"<{name}>{inner}</{name}>"


def events(*names):
    return "".join(f'<event name="{name}"/>' for name in names)


def define(kind, name, *inner, role=None):
    attributes = f'name="{name}"' + (f' role="{role}"' if role else "")
    return f"<define-{kind} {attributes}>{''.join(inner)}</define-{kind}>"


def group(model, members, factors, total=0.1):
    """`factors` are a list, or a dict by level."""
    names = "".join(f'<basic-event name="{name}"/>' for name in members)
    listed = [tag("factor", each) for each in factors]
    if isinstance(factors, dict):
        listed = [f'<factor level="{k}">{floats(each)}</factor>' for k, each in factors.items()]
    parts = tag("members", names) + tag("distribution", total) + tag("factors", *listed)
    return f'<define-CCF-group name="g" model="{model}">{parts}</define-CCF-group>'
