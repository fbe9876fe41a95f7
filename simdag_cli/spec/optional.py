"""The sections that most specs lack. Defining a model is slow, so each is imported only when a spec has it."""

from importlib import import_module
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import GetCoreSchemaHandler, GetJsonSchemaHandler, ValidationInfo
from pydantic_core import CoreSchema, core_schema

from simdag_cli.nodes.spec_model import SpecModel

__all__ = [
    "Analysis",
    "Correlation",
    "DataSource",
    "Level",
    "LookupSpec",
    "NetworkSpec",
    "SampleSettings",
    "Scenarios",
    "SolvedFor",
    "Target",
]


class _ModelOnDemand:
    """Validates and describes a field as a model in this folder would, without importing that model beforehand."""

    def __init__(self, module: str, name: str) -> None:
        self.module, self.name = module, name

    @property
    def model(self) -> type[SpecModel]:
        model: type[SpecModel] = getattr(import_module(f"simdag_cli.spec.{self.module}"), self.name)
        return model

    def _validate(self, data: Any, info: ValidationInfo) -> SpecModel:
        return self.model.model_validate(data, context=info.context)

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        return core_schema.with_info_plain_validator_function(self._validate)

    def __get_pydantic_json_schema__(self, schema: CoreSchema, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        self.model.model_rebuild()
        return handler(self.model.__pydantic_core_schema__)


if TYPE_CHECKING:
    from simdag_cli.spec.analysis import Analysis
    from simdag_cli.spec.data import DataSource
    from simdag_cli.spec.design import Correlation, SolvedFor, Target
    from simdag_cli.spec.levels import Level
    from simdag_cli.spec.lookup_tables import LookupSpec
    from simdag_cli.spec.networks import NetworkSpec
    from simdag_cli.spec.sample import SampleSettings
    from simdag_cli.spec.scenarios import Scenarios
else:
    # These serve in annotations only. `isinstance` needs the class itself.
    Analysis = Annotated[Any, _ModelOnDemand("analysis", "Analysis")]
    Correlation = Annotated[Any, _ModelOnDemand("design", "Correlation")]
    DataSource = Annotated[Any, _ModelOnDemand("data", "DataSource")]
    Level = Annotated[Any, _ModelOnDemand("levels", "Level")]
    LookupSpec = Annotated[Any, _ModelOnDemand("lookup_tables", "LookupSpec")]
    NetworkSpec = Annotated[Any, _ModelOnDemand("networks", "NetworkSpec")]
    SampleSettings = Annotated[Any, _ModelOnDemand("sample", "SampleSettings")]
    Scenarios = Annotated[Any, _ModelOnDemand("scenarios", "Scenarios")]
    SolvedFor = Annotated[Any, _ModelOnDemand("design", "SolvedFor")]
    Target = Annotated[Any, _ModelOnDemand("design", "Target")]
