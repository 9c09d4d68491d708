from django.urls import include, path

from web.walktests import views

of_a_patient = [
    path("", views.listing, name="walk_tests"),
    path("new/", views.new, name="new_walk_test"),
    path("<int:test_id>/", views.result, name="walk_test"),
    path("<int:test_id>/sites/new/", views.add_site, name="add_walk_test_site"),
    path("<int:test_id>/withdraw/", views.withdraw, name="withdraw_walk_test"),
]

urlpatterns = [path("patients/<int:patient_id>/walk-tests/", include(of_a_patient))]
