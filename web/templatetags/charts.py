from django import template
from django.utils.safestring import SafeString, mark_safe

from common.charts import Key, Scene
from common.charts.svg import legend_html, to_html

register = template.Library()


@register.simple_tag
def chart(scene: Scene) -> SafeString:
    return mark_safe(to_html(scene))


@register.simple_tag
def legend(keys: list[Key]) -> SafeString:
    """One legend for several charts."""
    return mark_safe(f'<div class="chart">{legend_html(keys)}</div>')
