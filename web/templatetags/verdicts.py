from django import template

from reports.monthly.content import TONE_OF_VERDICT

register = template.Library()


@register.filter
def verdict_tone(verdict: str) -> str:
    return TONE_OF_VERDICT[verdict]
