"""The names that differ between QGIS 3.22 and QGIS 4."""

from __future__ import annotations

from qgis.core import (
    Qgis,
    QgsColorRampShader,
    QgsCoordinateReferenceSystem,
    QgsEditFormConfig,
    QgsFields,
    QgsProcessing,
    QgsProcessingFeatureSource,
    QgsSnappingConfig,
    QgsTask,
    QgsTolerance,
    QgsUnitTypes,
    QgsWkbTypes,
)
from qgis.core import QgsProcessingParameterDefinition as Definition
from qgis.core import QgsProcessingParameterFile as File
from qgis.core import QgsProcessingParameterNumber as Number
from qgis.PyQt import QtCore

VERSION = Qgis.QGIS_VERSION_INT

if VERSION >= 32600:
    QUIET_TASK = [QgsTask.Flags(QgsTask.Flag.CanCancel | QgsTask.Flag.Silent)]
    SNAP_BY_LAYER = Qgis.SnappingMode.AdvancedConfiguration
    SNAP_TO_SHAPE = Qgis.SnappingTypes(Qgis.SnappingType.Vertex | Qgis.SnappingType.Segment)
else:
    QUIET_TASK = []
    SNAP_BY_LAYER = QgsSnappingConfig.SnappingMode.AdvancedConfiguration
    _snaps = QgsSnappingConfig.SnappingTypes
    SNAP_TO_SHAPE = QgsSnappingConfig.SnappingTypeFlag(_snaps.VertexFlag | _snaps.SegmentFlag)

if VERSION >= 33000:
    METRES = Qgis.DistanceUnit.Meters
    POINT = Qgis.WkbType.Point
    LINE = Qgis.WkbType.LineString
else:
    METRES = QgsUnitTypes.DistanceUnit.DistanceMeters
    POINT = QgsWkbTypes.Type.Point
    LINE = QgsWkbTypes.Type.LineString

if VERSION >= 33200:
    NO_FORM = Qgis.AttributeFormSuppression.On
    PIXELS = Qgis.MapToolUnit.Pixels
else:
    NO_FORM = QgsEditFormConfig.FeatureFormSuppress.SuppressOn
    PIXELS = QgsTolerance.UnitType.Pixels

if VERSION >= 33600:
    WKT2 = Qgis.CrsWktVariant.Preferred
    POINT_LAYER = Qgis.ProcessingSourceType.VectorPoint
    LINE_LAYER = Qgis.ProcessingSourceType.VectorLine
    POLYGON_LAYER = Qgis.ProcessingSourceType.VectorPolygon
    ANY_GEOMETRY = Qgis.ProcessingSourceType.VectorAnyGeometry
    RASTER_LAYER = Qgis.ProcessingSourceType.Raster
    ANY_TABLE = Qgis.ProcessingSourceType.Vector
    WHOLE_NUMBER = Qgis.ProcessingNumberParameterType.Integer
    REAL_NUMBER = Qgis.ProcessingNumberParameterType.Double
    FOLDER = Qgis.ProcessingFileParameterBehavior.Folder
    ADVANCED = Qgis.ProcessingParameterFlag.Advanced
    EVERY_FEATURE = Qgis.ProcessingFeatureSourceFlag.SkipGeometryValidityChecks
else:
    WKT2 = QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED
    POINT_LAYER = QgsProcessing.SourceType.TypeVectorPoint
    LINE_LAYER = QgsProcessing.SourceType.TypeVectorLine
    POLYGON_LAYER = QgsProcessing.SourceType.TypeVectorPolygon
    ANY_GEOMETRY = QgsProcessing.SourceType.TypeVectorAnyGeometry
    RASTER_LAYER = QgsProcessing.SourceType.TypeRaster
    ANY_TABLE = QgsProcessing.SourceType.TypeVector
    WHOLE_NUMBER = Number.Type.Integer
    REAL_NUMBER = Number.Type.Double
    FOLDER = File.Behavior.Folder
    ADVANCED = Definition.Flag.FlagAdvanced
    EVERY_FEATURE = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks

if VERSION >= 33800:
    DISCRETE = Qgis.ShaderInterpolationMethod.Discrete
    STORED_FIELDS = (Qgis.FieldOrigin.Provider, Qgis.FieldOrigin.Edit)
else:
    DISCRETE = QgsColorRampShader.Type.Discrete
    STORED_FIELDS = (QgsFields.FieldOrigin.OriginProvider, QgsFields.FieldOrigin.OriginEdit)

# A distance's own widget has a box of units, which it heeds only while that is on the screen.
if VERSION >= 34000:
    PLAIN_WIDGET = {"widget_type": "number"}
else:
    PLAIN_WIDGET = {"class": f"{__package__}.toolbox.metres.PlainNumber"}

# Field types, by the core's `field_type`; and the types of columns, by a field's type.
_types = QtCore.QMetaType.Type if VERSION >= 33800 else QtCore.QVariant.Type
_q = "Q" if VERSION >= 33800 else ""
FIELD_TYPES = {
    "int": _types.LongLong,
    "float": _types.Double,
    "bool": _types.Bool,
    "date": getattr(_types, f"{_q}Date"),
    "datetime": getattr(_types, f"{_q}DateTime"),
    "bytes": getattr(_types, f"{_q}ByteArray"),
    "str": getattr(_types, f"{_q}String"),
}
COLUMN_TYPES = {
    int(_types.Int): int,
    int(_types.LongLong): int,
    int(_types.Double): float,
    int(_types.Bool): bool,
    int(FIELD_TYPES["date"]): "M8[D]",
}
