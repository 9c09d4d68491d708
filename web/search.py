from django.db.models import Q


def with_every_word(typed: str, *fields: str) -> Q:
    """In any order and any of the fields, so that "Smith, John" finds John Smith."""
    found = Q()
    for word in typed.replace(",", " ").split():
        found &= Q(*((f"{field}__icontains", word) for field in fields), _connector=Q.OR)
    return found
