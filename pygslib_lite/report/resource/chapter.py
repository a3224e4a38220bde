"""The report of an estimate, in the order of the resource chapter of a technical report."""

from __future__ import annotations

from pygslib_lite.errors import quietly
from pygslib_lite.mining.estimation.resource import Resource
from pygslib_lite.report.page import Page
from pygslib_lite.report.resource import (
    database,
    imok,
    method,
    sections,
    statement,
    uncertainty,
    validation,
    variograms,
)
from pygslib_lite.report.resource.grades import grades_of
from pygslib_lite.report.resource.scene import scene_of

_DISCLAIMER = (
    "This report follows Item 14 of NI 43-101 and section 3 of JORC's Table 1. It is no substitute for a competent "
    "person, who must judge the data, the geology, the classes and the prospects of economic extraction."
)


def report(resource: Resource) -> Page:
    """The report of a plan that has been carried out."""
    plan = resource.plan
    totals = resource._totals().loc[plan.cutoff]
    headline = statement.headline(plan, totals["tonnes"], totals[plan.cutoff_on])
    page = Page(plan.title, f"Resource estimate of {', '.join(plan.units)}", headline)
    with quietly():  # These checks repeat the estimate, and would repeat its warnings.
        grades = grades_of(resource)
        statement.by_class_and_domain(page, resource)
        page.text(_DISCLAIMER)
        page.warnings(resource.notes)
        page.contents()
        statement.grade_and_tonnage(page, resource)

        page.section("The deposit in three dimensions")
        page.scene(scene_of(resource))

        database.holes_and_faults(page, resource)
        database.composites(page, resource, grades)
        database.capping(page, resource, grades)
        database.volumes(page, resource)
        variograms.along_axes(page, grades)
        method.contacts(page, grades[0])
        method.searches(page, grades)
        method.neighbourhoods(page, resource)
        method.cross_validation(page, grades)
        validation.means_and_swaths(page, grades)
        validation.smoothing(page, resource, grades[0])
        imok.beside_kriging(page, resource)
        statement.recoverable(page, resource)
        uncertainty.percentiles(page, resource)
        uncertainty.checks_of_simulation(page, resource, grades)
        uncertainty.drill_spacing(page, resource)
        sections.plans_and_sections(page, resource, grades[0])
    page.provenance("plan", plan.inputs)
    return page
