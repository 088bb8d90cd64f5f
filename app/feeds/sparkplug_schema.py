"""The fields of a Sparkplug B 3.0 payload that Wearplan reads. Protobuf passes over the others."""

from typing import Any

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory

# Each field's number, name and type. A type in brackets repeats.
_MESSAGES = {
    "Payload": [(1, "timestamp", "uint64"), (2, "metrics", "[Metric]"), (3, "seq", "uint64")],
    "Metric": [
        (1, "name", "bytes"),
        (2, "alias", "uint64"),
        (3, "timestamp", "uint64"),
        (4, "datatype", "uint32"),
        (6, "is_transient", "bool"),
        (7, "is_null", "bool"),
        (9, "properties", "PropertySet"),
        (10, "int_value", "uint32"),
        (11, "long_value", "uint64"),
        (12, "float_value", "float"),
        (13, "double_value", "double"),
        (14, "boolean_value", "bool"),
        (18, "template_value", "Template"),
    ],
    "Template": [(2, "metrics", "[Metric]"), (5, "is_definition", "bool")],
    "PropertySet": [(1, "keys", "[bytes]"), (2, "values", "[PropertyValue]")],
    "PropertyValue": [(3, "int_value", "uint32"), (4, "long_value", "uint64")],
}


def _payload_class() -> Any:
    file = descriptor_pb2.FileDescriptorProto(name="sparkplug.proto", syntax="proto2")
    for message_name, fields in _MESSAGES.items():
        message = file.message_type.add(name=message_name)
        for number, name, written in fields:
            label = "LABEL_REPEATED" if written.startswith("[") else "LABEL_OPTIONAL"
            kind = written.strip("[]")
            if kind in _MESSAGES:
                typed = {"type": "TYPE_MESSAGE", "type_name": f".{kind}"}
            else:
                typed = {"type": f"TYPE_{kind.upper()}"}
            message.field.add(name=name, number=number, label=label, **typed)
    pool = descriptor_pool.DescriptorPool()
    pool.Add(file)
    return message_factory.GetMessageClass(pool.FindMessageTypeByName("Payload"))


Payload = _payload_class()
