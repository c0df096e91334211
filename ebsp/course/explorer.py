"""Sliders for the battery, the charging power and the plugs, above the schedule that they lead to."""

from io import BytesIO

import ipywidgets as widgets
import matplotlib.pyplot as plt
from IPython.display import DisplayHandle, Image, display

from ebsp.core.errors import InputError
from ebsp.core.instance import Instance
from ebsp.core.options import CHARGING_MODELS
from ebsp.course.lessons import buses
from ebsp.course.pictures import plot_day, plot_unserved
from ebsp.solver import solve

_TIME_LIMIT_S = 10


class Explorer:
    """The picture is an ordinary output that the sliders update, so a static export keeps it."""

    def __init__(self, instance: Instance, engine: str = "milp") -> None:
        if not instance.chargers:
            raise InputError("the explorer needs an instance with a charger")
        self.instance, self.engine = instance, engine
        bus, charger = instance.bus_types[0], instance.chargers[0]
        highest_reserve_kwh = max(each.reserve_kwh for each in instance.bus_types)
        self.battery_kwh = _slider("Battery (kWh)", bus.battery_kwh, highest_reserve_kwh + 5, step=5)
        self.power_kw = _slider("Power (kW)", charger.power_kw, lowest=10, step=10)
        self.plugs = _slider("Plugs", charger.plugs or 0, lowest=0, step=1)
        self.charging = widgets.Dropdown(description="Charging", options=CHARGING_MODELS)
        self._controls = [self.battery_kwh, self.power_kw, self.plugs, self.charging]
        self._picture = DisplayHandle()
        for control in self._controls:
            control.style.description_width = "7em"
            control.observe(lambda _: self._picture.update(self.picture()), names="value")

    def picture(self) -> Image:
        """Solve with the sliders' values, and draw the answer."""
        instance = self.instance.with_buses(battery_kwh=self.battery_kwh.value).with_chargers(
            power_kw=self.power_kw.value, plugs=self.plugs.value
        )
        charging = self.charging.value
        result = solve(
            instance, charging=charging, engine=self.engine, time_limit=_TIME_LIMIT_S, polish=False
        )
        setting = f"{self.battery_kwh.value} kWh, {self.plugs.value} × {self.power_kw.value} kW"
        if result.schedule is None:
            title = f"{setting}, {result.status}"
            figure = plot_unserved(instance, title)
        else:
            proof = "proven" if result.fleet_proven else f"at least {result.lower_bound}"
            title = f"{setting}, {result.charging}: {buses(result.schedule.buses)} ({proof})"
            figure = plot_day(instance, result.schedule, title)
        png = BytesIO()
        figure.savefig(png, format="png", dpi=100)
        plt.close(figure)
        return Image(png.getvalue(), alt=title)

    def _ipython_display_(self) -> None:
        sliders = widgets.Box(self._controls, layout={"flex_flow": "row wrap"})
        note = "(In JupyterLab, sliders for the battery, the power and the plugs appear here.)"
        display(sliders._repr_mimebundle_() | {"text/plain": note}, raw=True)
        self._picture.display(self.picture())


def _slider(label: str, value: float, lowest: float, step: int) -> widgets.IntSlider:
    highest = max(2 * value, lowest + 2 * step)
    return widgets.IntSlider(value, lowest, highest, step, description=label, continuous_update=False)
