# From the project's root: docker build -f deploy/Dockerfile -t gaitmonitor .
FROM python:3.11-slim

COPY requirements.txt /src/
RUN pip install --no-cache-dir -r /src/requirements.txt
COPY . /src
RUN pip install --no-cache-dir --no-deps /src && rm -r /src

RUN useradd --system --create-home --home-dir /var/lib/gaitmonitor gaitmonitor
USER gaitmonitor
ENV GAITMONITOR_HOME=/var/lib/gaitmonitor
EXPOSE 8000
ENTRYPOINT ["gaitmonitor"]
CMD ["serve", "--host", "0.0.0.0"]
