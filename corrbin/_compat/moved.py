"""Where the modules, classes and functions of earlier releases are now.

Paths start inside corrbin. A row is either "old.module": "new.module", which stands for all the
names that kept their spelling, or "old.module:Name": "new.module:Name" for one name, which comes
first. The old module may be gone or may still exist; in the latter case only the names that it
lacks are looked up here. When a target moves again, change its row.
"""

MOVED = {
    "lca.bootstrap": "lca.inference.bootstrap",
    "lca.coding": "lca.measurement.coding",
    "lca.contest": "lca.inference.model_pair",
    "lca.coordinates": "lca.inference.coordinates",
    "lca.criteria": "lca.fitting.criteria",
    "lca.cumulative": "lca.measurement.cumulative",
    "lca.em": "lca.fitting.em",
    "lca.em:Settings": "lca.fitting.em:EMSettings",
    "lca.fit_fields": "lca.fitting.fit_fields",
    "lca.folds": "lca.fitting.folds",
    "lca.measurement": "lca.measurement.base",
    "lca.measurement_coordinates": "lca.inference.measurement_coordinates",
    "lca.mixed": "lca.measurement.mixed",
    "lca.normal": "lca.measurement.normal",
    "lca.ordinal": "lca.measurement.ordinal",
    "lca.pieces": "lca.measurement.densities",
    "lca.pieces:n_param": "lca.fitting.parameter_count:n_param",
    "lca.plan": "lca.engine.junction_tree",
    "lca.plan:Plan": "lca.engine.junction_tree:JunctionTree",
    "lca.probs": "lca.engine.probs",
    "lca.reader": "lca.reading.reader",
    "lca.sample": "lca.fitting.sample",
    "lca.starts": "lca.fitting.starts",
    "lca.steps": "lca.measurement.m_steps",
    "lca.steps:dens_norm": "lca.measurement.densities:dens_norm",
    "lca.steps:dens_prod_ordi": "lca.measurement.densities:dens_prod_ordi",
    "lca.steps:init_norm": "lca.measurement.densities:init_norm",
    "lca.steps:init_ordi": "lca.measurement.densities:init_ordi",
    "lca.steps:n_param": "lca.fitting.parameter_count:n_param",
    "lca.uncertainty": "lca.inference.standard_errors",
    "report.binary": "report.endpoint",
    "regression.benchmark": "dose.benchmark",
    "regression.benchmark:BenchmarkDose": "dose.result:BenchmarkDose",
    "regression.benchmark:dose_values": "dose.bootstrap:dose_values",
    "regression.formula:Expression": "_compat.patsy_terms:Expression",
    "regression.formula:Terms": "_compat.patsy_terms:Terms",
    "regression.released_terms": "_compat.patsy_terms",
}
