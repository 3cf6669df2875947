"""Latent classes in pedigrees (Tayeb, Labbe, Bureau and Mérette 2011)."""

from corrbin.lca.engine.probs import init_p_trans
from corrbin.lca.fit import e_step, lca_model, optim_probs
from corrbin.lca.fitting.parameter_count import n_param
from corrbin.lca.inference.bootstrap import LCATest, classes_test, famdep_test
from corrbin.lca.loading import load_fit
from corrbin.lca.measurement.cumulative import alpha_compute, p_compute
from corrbin.lca.measurement.densities import dens_norm, dens_prod_ordi, init_norm, init_ordi
from corrbin.lca.measurement.m_steps import (
    optim_const_ordi,
    optim_diff_norm,
    optim_equal_norm,
    optim_gene_norm,
    optim_indep_norm,
    optim_noconst_ordi,
)
from corrbin.lca.reading.reader import load_example, read_pedigree
from corrbin.lca.results import EStep, LCAFit
from corrbin.lca.selection import LCASelection, model_select
from corrbin.lca.simulate import ran_pedigree

__all__ = [
    "EStep",
    "LCAFit",
    "LCASelection",
    "LCATest",
    "alpha_compute",
    "classes_test",
    "dens_norm",
    "dens_prod_ordi",
    "e_step",
    "famdep_test",
    "init_norm",
    "init_ordi",
    "init_p_trans",
    "lca_model",
    "load_example",
    "load_fit",
    "model_select",
    "n_param",
    "optim_const_ordi",
    "optim_diff_norm",
    "optim_equal_norm",
    "optim_gene_norm",
    "optim_indep_norm",
    "optim_noconst_ordi",
    "optim_probs",
    "p_compute",
    "ran_pedigree",
    "read_pedigree",
]
