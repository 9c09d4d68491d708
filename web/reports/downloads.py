from django.http import HttpResponse
from django.utils.http import content_disposition_header


def download(content_type: str, filename: str, body: bytes = b"") -> HttpResponse:
    disposition = content_disposition_header(as_attachment=True, filename=filename)
    return HttpResponse(body, content_type, headers={"Content-Disposition": disposition})
